"""The papers' own tables, as costs by instance."""

# Sadok (2020), Tables 2 and 3: the gap in percent of the best of 20 runs.
GA_LS_A = {
    **dict.fromkeys(("A-n32-k5", "A-n33-k5", "A-n33-k6", "A-n37-k5", "A-n45-k7", "A-n60-k9"), 0),
    **{"A-n45-k6": 0.42, "A-n65-k9": 0.51, "A-n80-k10": 0.2},
}
GA_LS_B = {
    **dict.fromkeys(("B-n38-k6", "B-n39-k5", "B-n41-k6", "B-n43-k6", "B-n44-k7", "B-n45-k5"), 0),
    **{
        "B-n45-k6": 0.35,
        "B-n50-k8": 0.25,
        "B-n66-k9": 0.6,
        "B-n67-k10": 0.75,
        "B-n68-k9": 0.33,
        "B-n78-k10": 0.4,
    },
}

# GACBIE (2016), Table II: the best known cost with a free fleet.
CHU_BEASLEY = {
    **{"A-n32-k5": 784, "A-n33-k5": 661, "A-n33-k6": 742, "A-n34-k5": 778, "A-n36-k5": 799, "A-n37-k5": 669},
    **{"A-n37-k6": 949, "A-n38-k5": 730, "A-n39-k5": 822, "A-n39-k6": 831, "A-n44-k6": 937, "P-n16-k8": 450},
    **{"P-n19-k2": 212, "P-n20-k2": 216, "P-n21-k2": 211, "P-n22-k2": 216, "P-n22-k8": 590, "P-n23-k8": 529},
    **{"P-n40-k5": 458, "P-n45-k5": 510},
}

# Kir, Yazgan and Tuncel (2017): the cost of the three solutions that it prints.
TABU_LARGE = {"M-n151-k12": 1048, "M-n200-k17": 1331, "G-n262-k25": 5875}

# Wilck and Cavalier (2012), Tables 5 and 6, unrounded: by fitness 1 and by fitness 2.
ROUTE_POOL = {
    **{"S51D2": (727.66, 730.87), "S51D3": (998.75, 994.80), "S51D4": (1647.25, 1637.47)},
    **{"S51D5": (1388.75, 1385.08), "S51D6": (2267.08, 2229.64), "S76D2": (1143.16, 1143.16)},
    **{"S76D3": (1471.76, 1471.76), "S76D4": (2166.86, 2165.25), "S101D2": (1458.76, 1458.76)},
    **{"S101D3": (1945.23, 1945.23), "S101D5": (2881.35, 2873.08)},
    **{
        f"SD{number}": tuple(100 * cost for cost in (costs if isinstance(costs, tuple) else (costs, costs)))
        for number, costs in enumerate(
            [
                *(228.28, 708.28, 430.58, 631.05, 1390.57, (860.46, 833.58), 3640.00, 5068.28),
                *((2071.05, 2054.84), (2768.19, 2746.54), 13280.00, 7279.97, 10110.57, 10786.52, 15160.04),
                *((3434.81, 3433.83), 26559.92, 14302.22, 20152.53, 39706.51, 11461.20),
            ],
            1,
        )
    },
}
