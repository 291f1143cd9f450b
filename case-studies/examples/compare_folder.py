"""The deterministic route beside the unambiguous one, for every model in a folder that has properties beside it.

python case-studies/examples/compare_folder.py case-studies/examples N=5,p=0.4 [storm|prism]
"""

import sys
from pathlib import Path

import bridge
from ubacore import InputError


def main(folder: str, constants: str = "", host: str = "storm") -> int:
    differences = 0
    for properties in sorted(Path(folder).glob("*.props")):
        model = properties.with_suffix("")  # Either X.pm.props or X.props.
        model = model if model.exists() else model.with_suffix(".pm")
        try:
            records = bridge.compare(model, properties_file=properties, constants=constants, host=host, timeout=60)
        except InputError as error:
            print(f"{model.name}: {error}")
            continue
        for record in records:
            print(f"{model.name}: {record.name or record.property}")
            if record.error is not None or record.host is None:
                print(f"    {record.error}")
                continue
            theirs = record.host.error or f"{record.host.range or record.host.value} in {record.host.seconds:.3f} s"
            print(f"    UBA {record.range or record.value} in {record.seconds['check']:.3f} s\n    DRA {theirs}")
            differences += record.agree is False
    print(f"{differences} disagreements")
    return bool(differences)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if 1 < len(sys.argv) < 5 else __doc__)
