import click
cluster = click.Command("cluster")
