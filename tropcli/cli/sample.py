import click
sample = click.Command("sample")
