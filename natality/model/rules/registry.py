"""Every rule that a scenario file can name, by its `type`."""

from natality.model.rules import births, feedback, migration, moves, random_paths, rates
from natality.model.rules.base import Rule
from natality.model.rules.own import OwnFeedback, OwnRule

RULE_TYPES: dict[str, type[Rule]] = {
    rule.type: rule
    for rule in (
        births.Delay,
        births.MinAge,
        births.MaxChildren,
        births.StopAfterSon,
        births.Scale,
        births.Recovery,
        births.Response,
        rates.TotalFertility,
        rates.LogisticFertility,
        rates.Postponement,
        rates.Mortality,
        rates.FemaleShare,
        random_paths.RandomFertility,
        random_paths.RandomMortality,
        random_paths.UNUncertainty,
        moves.Move,
        migration.Immigration,
        migration.Emigration,
        migration.NetMigration,
        feedback.PeerEffect,
        feedback.AdaptiveDelay,
        feedback.Crowding,
        OwnRule,
        OwnFeedback,
    )
}
