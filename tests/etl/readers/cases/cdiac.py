from support.readers import Case, Spot


def write(folder):
    lines = ["0"] * (360 * 180)
    lines[38 * 360 + 179] = " 2.500000E+00"  # 51 to 52 N, 1 W to 0
    lines[123 * 360 + 331] = " 5.000000E-01"  # 34 to 33 S, 151 to 152 E
    (path := folder / "gridcar.1980").write_text("\n".join(lines) + "\n# SYNTHETIC DATA\n")
    return path


CASES = [Case("cdiac", write, 3e9, [Spot(-0.5, 51.5, 2.5e9, "1980", "CO2"), Spot(151.5, -33.5, 5e8, "1980")])]
