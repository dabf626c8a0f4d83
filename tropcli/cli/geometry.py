import click
geometry = click.Command("geometry")
