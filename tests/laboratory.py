"""Writing made-up test files and recipes, and training on them."""

import numpy as np

import feml_zoo


class Lab:
    def __init__(self, folder):
        self.folder = folder

    def file(self, name, header, *columns):
        np.savetxt(
            self.folder / name, np.column_stack(columns), "%.8g", ",", header=header, comments=""
        )

    def recipe(self, *parts):
        (self.folder / "recipe.toml").write_text('name = "mine"\n' + "\n".join(parts))
        return self.folder / "recipe.toml"

    def train(self, *parts, compare=False, **options):
        options["compare"] = compare
        return feml_zoo.train_recipe(
            self.recipe(*parts), self.folder / "out", overwrite=True, progress=False, **options
        )


def curve(file="a.csv", **keys):
    lines = (f'{k} = "{v}"' if isinstance(v, str) else f"{k} = {v}" for k, v in keys.items())
    return f'[[curve]]\nfile = "{file}"\n' + "".join(f"{line}\n" for line in lines)
