"""Ship ti64_sheet 1.1.0: the numbers of 1.0.0, with the states of stress that its tests met."""

from ti64 import data_folder

import feml_zoo
from feml_zoo.zoo.saving import ship

COMMAND = "./run python training/titanium/ti64_sheet_envelope.py"


def main() -> None:
    folder = data_folder(__doc__)
    from ti64_coupon import ShearTests
    from ti64_sheet_tests import TensileTests, shear, tension

    sheet = feml_zoo.load("ti64_sheet@1.0.0", outside="ignore")
    tests = [tension(sheet, TensileTests.read(folder)), shear(sheet, ShearTests.read(folder))]
    text = (
        "Ten tensile bars and four shear coupons of one sheet, at room temperature. The laws and "
        "all their figures are those of version 1.0.0. This version also warns in other states of "
        "stress than those of its two tests."
    )
    sheet = sheet.with_laws({"tested": feml_zoo.tested_by(tests)}).described(version="1.1.0")
    ship(sheet.with_evidence(feml_zoo.Section("What was tested", text, command=COMMAND)))


if __name__ == "__main__":
    main()
