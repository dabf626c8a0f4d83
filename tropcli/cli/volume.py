import click
volume = click.Command("volume")
