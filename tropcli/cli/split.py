import click
split = click.Command("split")
