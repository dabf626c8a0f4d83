import click
pca = click.Command("pca")
