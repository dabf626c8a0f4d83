import click
classify = click.Command("classify")
