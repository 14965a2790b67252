"""Imports the checks from a snapshot with every mutant compiled in, and turns one on at a time.

A switch that is asked for notes that it was reached, which tells the runner what can kill its mutant.
Ranges, balances, rules and orders have variants, written `site @ variant`.
"""

import inspect
import sys
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from importlib.machinery import SourceFileLoader
from importlib.util import spec_from_file_location

import numpy as np

from tests.mutation.mutants import CHECKS, SWITCHES, Module

VARIANT = " @ "


def _widenings(held) -> dict:
    """Those that a column of the same type can hold."""
    wider = {"one less": replace(held, least=held.least - 1), "one more": replace(held, most=held.most + 1)}
    least = -np.inf if held.wide else np.iinfo(held.dtype).min
    return {how: new for how, new in wider.items() if new.dtype == held.dtype and new.least >= least}


class Switches:
    def __init__(self) -> None:
        self.active: str | None = None
        self.reached: set[str] = set()
        self.shared: set[str] = set()  # reached by a prover, whose proof may therefore change
        self.variants: dict[str, set[str]] = defaultdict(set)
        self._verifying = False
        self._sites: dict[int, tuple[str, object]] = {}  # holds the object, so that its id stays its own
        self._balances: dict[str, str] = {}

    def on(self, name: str) -> bool:
        (self.reached if self._verifying else self.shared).add(name)
        return name == self.active

    def _variant(self, site: str, variant: str) -> bool:
        self.variants[site].add(variant)
        return self.on(site + VARIANT + variant)

    def _site(self, made: object) -> str | None:
        return self._sites.get(id(made), [None])[0]

    def range(self, site: str, held):
        own = replace(held)
        self.variants[site].update(_widenings(held))
        self._sites[id(own)] = site, own
        return own

    def balance(self, site: str, balance):
        self._balances[balance.fault] = site
        return balance

    def rule(self, site: str, rule):
        self._sites[id(rule)] = site, rule
        return rule

    def order(self, site: str, order, *columns) -> bool:
        for keys in range(1, len(columns) + 1):
            if self._variant(site, f"key {keys} of {len(columns)} not strict"):
                rows = [order._last[:keys], *zip(*(key.tolist() for key in columns[:keys]), strict=True)]
                order.continues(*columns)
                return rows == sorted(rows)
        return order.continues(*columns)

    def install(self, modules: Mapping[str, Module]) -> None:
        if "streamverify_kafka" in sys.modules:
            raise RuntimeError("the checks are already imported without their mutants")
        sys.meta_path.insert(0, _Finder(modules, self))
        from streamverify_kafka.checks.parts import annotation, replay
        from streamverify_kafka.verifier.attempt import Attempt

        self._watch_verifier(Attempt)
        self._switch_ranges(annotation)
        self._switch_balances(annotation.Annotation, replay.LABELS)
        self._switch_rules(replay.Replay)

    def _watch_verifier(self, attempt: type) -> None:
        resume = attempt._resume

        def watched(*arguments):
            self._verifying = True
            try:
                return resume(*arguments)
            finally:
                self._verifying = False

        attempt._resume = watched

    def _switch_ranges(self, annotation) -> None:
        decode = annotation.decode_rows

        def widened(held):
            site = self._site(held)
            wider = _widenings(held) if site else {}
            return next((new for how, new in wider.items() if self._variant(site, how)), held)

        def decode_rows(chunk, table):
            # A wider range changes nothing for rows that the true one admits.
            try:
                return decode(chunk, table)
            except Exception:
                columns = {name: widened(held) for name, held in table.columns.items()}
                return decode(chunk, replace(table, columns=columns))

        annotation.decode_rows = decode_rows

    def _switch_balances(self, annotation: type, labels) -> None:
        fingerprint = annotation._fingerprint

        def mutated(books, balance, columns, counts):
            if site := self._balances.get(balance.fault):
                if self._variant(site, "disabled"):
                    return 0
                names = [f"column {at + 1} of {len(columns)}" for at in range(len(columns))]
                if balance is labels:
                    # Every replay shares this balance, and a lie about one label says nothing of another.
                    declared = sys._getframe(2).f_locals["self"].labels.items()
                    files = {
                        name: (self._site(held) or "elsewhere").split(" | ")[0] for name, held in declared
                    }
                    names = [f"label {name} of {file}" for name, file in files.items()]
                columns = [
                    np.zeros_like(column) if self._variant(site, f"{name} dropped") else column
                    for name, column in zip(names, columns, strict=True)
                ]
            return fingerprint(books, balance, columns, counts)

        annotation._fingerprint = mutated

    def _switch_rules(self, replay: type) -> None:
        def dropped(rule) -> bool:
            # One line may make several rules, or serve several checks.
            signs = " ".join(f"{each.source:+}{each.target:+}" for each in rule.all_of)
            site = self._site(rule)
            user = getattr(rule.source.value, "__module__", "").rpartition(".")[2]
            signs += f" in {user}" * inspect.isfunction(rule.source.value)
            return site is not None and self._variant(site, f"{signs} dropped")

        def kept(instance):
            rules = vars(instance)["forbidden"]
            return rules and [rule for rule in rules if not dropped(rule)]

        replay.forbidden = property(kept, lambda instance, rules: vars(instance).update(forbidden=rules))


class _Finder:
    def __init__(self, modules: Mapping[str, Module], switches: Switches) -> None:
        self._switches = switches
        self._modules = {
            f"streamverify_kafka/checks/{file[:-3]}".removesuffix("/__init__").replace("/", "."): module
            for file, module in modules.items()
        }

    def find_spec(self, name, path=None, target=None):
        if name not in self._modules:
            return None
        mutated, switches = self._modules[name], self._switches

        class Loader(SourceFileLoader):
            def exec_module(self, module):
                setattr(module, SWITCHES, switches)
                exec(compile(mutated.switched(), self.path, "exec"), vars(module))

        file = str(CHECKS / mutated.file)
        return spec_from_file_location(name, file, loader=Loader(name, file))
