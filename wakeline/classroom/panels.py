"""The sidebar's panels: the choices that start a run, and the manager's desk."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import solara
from mesa.visualization.utils import force_update, update_counter

from abm.scenario import Scenario
from abm.scenario.fees import CLOSED
from wakeline.classroom.manager import Manager
from wakeline.classroom.menu import PARAMETERS, Setup, policies_for
from wakeline.classroom.views import Dial

LAST_SEED = 99


@solara.component
def Choices(menu: dict[str, Scenario], setup: Setup, start: Callable[[Setup], None]) -> None:
    def choose_scenario(label: str) -> None:
        policy = setup.policy if setup.policy in policies_for(menu[label]) else "none"
        start(Setup(menu[label], policy, seed=setup.seed))

    with solara.Div(classes=["wl-choices"]):
        shown = next(label for label, scenario in menu.items() if scenario is setup.base)
        _select("Scenario", {label: label for label in menu}, shown, choose_scenario)
        _select("Policy", policies_for(setup.base), setup.policy, lambda name: start(replace(setup, policy=name)))


@solara.component
def Parameters(setup: Setup, start: Callable[[Setup], None]) -> None:
    def change(key: str, value: float) -> None:
        start(replace(setup, changes=tuple((dict(setup.changes) | {key: float(value)}).items())))

    with solara.Div(classes=["wl-parameters"]):
        solara.v.Html(tag="h3", children=["Change the world, and start again"])
        for parameter in PARAMETERS:
            Dial(
                label=parameter.label,
                unit=parameter.unit,
                value=dict(setup.changes).get(parameter.key, setup.base.settings.value(parameter.key)),
                limits=parameter.slider_range(setup.base),
                event_settle=partial(change, parameter.key),
            )
        Dial(
            label="Luck (seed)",
            unit="",
            value=setup.seed,
            limits=(0, LAST_SEED, 1),
            event_settle=lambda seed: start(replace(setup, seed=int(seed))),
        )


@solara.component
def Desk(scenario: Scenario, manager: Manager, chosen: solara.Reactive[int]) -> None:
    """Where the player gives orders."""
    update_counter.get()
    lake, cap = chosen.value, float(manager.caps[chosen.value])
    own = manager.own_fees.get(lake)
    # At a fee of 3/α, a lake keeps about one trip in twenty.
    top = float(min(math.ceil(3 / scenario.settings.choice.income_utility), manager.caps.max()))

    def order(name: str, fee: float) -> None:
        setattr(manager, name, float(fee))
        force_update()

    def order_here(fee: float | None) -> None:
        if fee is None:
            manager.own_fees.pop(lake, None)
        else:
            manager.own_fees[lake] = float(fee)
        force_update()

    def clear() -> None:
        manager.clear()
        force_update()

    def fee_dial(label: str, fee: float, settle: Callable[[float], None]) -> None:
        Dial(label=label, unit="$", value=fee, limits=(0, top, 1 if top >= 10 else top / 10), event_settle=settle)

    with solara.Div(classes=["wl-manager"]):
        fee_dial("Fee at invaded lakes", manager.invaded_fee, partial(order, "invaded_fee"))
        fee_dial("Fee at clean lakes", manager.clean_fee, partial(order, "clean_fee"))
        _select("One lake", dict(enumerate(scenario.lakes["name"])), lake, chosen.set)
        if cap == 0:
            solara.Text("This lake can be neither charged for nor closed.")
        elif own != CLOSED:
            fee_dial("Its own fee" if own is not None else "Give it its own fee", own or 0.0, order_here)
        with solara.Row(gap="6px", justify="space-between"):
            if own is None and cap == CLOSED:
                solara.Button("Close lake", on_click=lambda: order_here(CLOSED), small=True, outlined=True)
            elif own is not None:
                label = "Reopen lake" if own == CLOSED else "Drop own fee"
                solara.Button(label, on_click=lambda: order_here(None), small=True, outlined=True)
            solara.Button("Clear all", on_click=clear, small=True, text=True)


def _select(label: str, options: dict[Any, str], value: Any, choose: Callable[[Any], None]) -> None:
    items = [{"value": key, "text": text} for key, text in options.items()]
    solara.v.Select(
        label=label, items=items, v_model=value, on_v_model=choose, dense=True, outlined=True, hide_details=True
    )
