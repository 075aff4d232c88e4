"""Writes small Open-PSA models."""

TIME = "<system-mission-time/>"


def element(tag, *children, **attributes):
    """A child that is a number stands for a <float>."""
    keys = "".join(f' {key.replace("_", "-")}="{value}"' for key, value in attributes.items())
    return (
        f"<{tag}{keys}>{''.join(it if isinstance(it, str) else element('float', value=it) for it in children)}</{tag}>"
    )


def event(name):
    return element("event", name=name)


def model(*definitions, gates={}, **events):  # noqa: B006
    tree = [element("define-gate", formula, name=name) for name, formula in gates.items()]
    data = [element("define-basic-event", value, name=name) for name, value in events.items()]
    return element(
        "opsa-mef", *definitions, element("define-fault-tree", *tree, name="t"), element("model-data", *data)
    )
