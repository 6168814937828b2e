"""The coke balance of the Andalusian cement guide (2010), tables 39 to 43. Masses are in kg."""

# Full lorry, empty lorry, moisture; then the guide's dry mass and its uncertainty.
RECEIVED = [
    (39_000, 20_100, 0.0100, 18_711, 46.00),
    (38_000, 20_080, 0.0100, 17_741, 46.00),
    (38_500, 20_120, 0.0100, 18_196, 46.00),
    (39_800, 20_160, 0.0075, 19_493, 46.12),
    (39_820, 20_160, 0.0015, 19_631, 46.40),
    (38_500, 20_060, 0.0200, 18_071, 45.54),
    (38_920, 20_120, 0.0120, 18_574, 45.91),
    (39_640, 20_180, 0.0050, 19_363, 46.24),
    (38_960, 20_160, 0.0130, 18_556, 45.86),
    (38_480, 20_100, 0.0200, 18_012, 45.54),
    (39_920, 20_180, 0.0300, 19_148, 45.08),
    (39_460, 20_160, 0.0120, 19_068, 45.91),
]
SENT = [
    (38_500, 20_160, 0.0100, 18_157, 46.00),
    (38_920, 20_060, 0.0100, 18_671, 46.00),
    (39_640, 20_120, 0.0100, 19_325, 46.01),
    (38_960, 20_180, 0.0075, 18_639, 46.12),
    (38_480, 20_160, 0.0015, 18_293, 46.40),
]
OPENING = (125, 800, 0.0120, 98_800, 3952.50)
CLOSING = (100, 796, 0.0110, 78_724, 3936.54)

_SHARED = {"stream": "s", "unit": "kg", "moisture_uncertainty": 0.0001}
DELIVERIES = [
    _SHARED
    | {"date": f"2025-{number:02}-15", "reference": str(number), "direction": direction}
    | {
        "gross": gross,
        "tare": tare,
        "moisture": moisture,
        "gross_uncertainty": 37.75,
        "tare_uncertainty": 27.03,
    }
    for direction, table in (("received", RECEIVED), ("sent", SENT))
    for number, (gross, tare, moisture, _, _) in enumerate(table, 1)
]
STOCKS = [
    _SHARED
    | {"date": day, "volume": volume, "density": density, "moisture": moisture}
    | {"volume_uncertainty": 5, "density_uncertainty": 0.5}
    for day, (volume, density, moisture, _, _) in (("2024-12-31", OPENING), ("2025-12-31", CLOSING))
]
