"""Table 6: the sizes of Spot's NBA and UBA for 94 formulas from the literature and their negations. Prints JSON."""

import json

import spot
import spot.gen

if __name__ == "__main__":
    formulas = list(
        spot.gen.ltl_patterns(spot.gen.LTL_DAC_PATTERNS, spot.gen.LTL_EH_PATTERNS, spot.gen.LTL_SB_PATTERNS)
    )
    formulas += [spot.formula.Not(formula) for formula in formulas]
    options = {"NBA": ("Buchi", "sbacc"), "UBA": ("Buchi", "sbacc", "unambig")}
    print(
        json.dumps(
            {kind: [spot.translate(each, *flags).num_states() for each in formulas] for kind, flags in options.items()}
        )
    )
