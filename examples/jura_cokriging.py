"""Cadmium in the Swiss Jura, from 259 assays and from nickel and zinc at 359 sites.

The survey is that of Atteia, Dubois and Webster (1994), split as in Goovaerts's "Geostatistics for
Natural Resources Evaluation". It does not come with bochner. The folder must hold its two GeoEAS
files, as jura_prediction.dat and jura_validation.dat.
"""

import argparse
from pathlib import Path

import numpy as np

import bochner as bo

METALS = ("Cd", "Ni", "Zn")


def read(path: Path) -> dict[str, bo.Data]:
    return {name: bo.read_data(path, value=name, coords=("Xloc", "Yloc")) for name in METALS}


def joined(a: bo.Data, b: bo.Data) -> bo.Data:
    return bo.Data(np.vstack([a.points, b.points]), np.append(a.values, b.values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help="where the two files are")
    parser.add_argument("picture", nargs="?", help="a file for the variograms, such as jura.png")
    args = parser.parse_args()
    data, held_out = (read(args.folder / f"jura_{x}.dat") for x in ("prediction", "validation"))
    data |= {name: joined(data[name], held_out[name]) for name in ("Ni", "Zn")}
    truth = held_out["Cd"]

    structures = [bo.Nugget(), bo.Spherical(), bo.Spherical()]
    alone = bo.fit(sum(structures), data["Cd"])
    fits = {
        "cokriging, by the likelihood": bo.fit(bo.Coregionalized(structures), data),
        "cokriging, by variograms": bo.fit(bo.Coregionalized(structures), data, method="variogram"),
        'cokriging, "auto"': bo.fit("auto", data),
    }
    maps = {"kriging of cadmium alone": alone.krige(truth.points)}
    maps |= {label: fit.krige(truth.points)["Cd"] for label, fit in fits.items()}

    first = next(iter(fits.values()))
    print(f"{first}\n\nErrors at the {len(truth)} validation sites, in mg/kg")
    print(f"{'':<30}{'mean absolute':>15}{'root mean square':>18}")
    for label, prediction in maps.items():
        errors = prediction.mean - truth.values
        print(f"{label:<30}{np.abs(errors).mean():>15.3f}{np.sqrt(np.mean(errors**2)):>18.3f}")
    if args.picture:
        first.plot()[0, 0].figure.savefig(args.picture, dpi=120)


if __name__ == "__main__":
    main()
