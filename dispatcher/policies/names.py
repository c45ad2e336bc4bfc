"""The policies' names, apart from the registry, so that a command's help has to import none of them."""

POLICY_NAMES = (
    "balanced", "anticipate", "hungarian-i", "hungarian-im", "hungarian-imw",
    "dss", "dds", "fifo", "nearest", "edf", "lwf", "random",
)  # fmt: skip
POLICY_HELP = f"The dispatching policy: {', '.join(POLICY_NAMES)}."
