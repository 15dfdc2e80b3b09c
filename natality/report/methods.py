"""A methods paragraph and its citations, written from a result."""

from collections.abc import Sequence

from natality.model.scenario import Scenario
from natality.report import words
from natality.report.words import Record

_MODEL = (
    "Wang, Y., Dessalles, R. and Chou, T. (2022). Modelling the impact of birth control policies "
    "on China's population and age: effects of delayed births and minimum birth age constraints. "
    "Royal Society Open Science 9. doi:10.1098/rsos.211619"
)
_FURTHER = {
    "postponement": (
        "Bongaarts, J. and Feeney, G. (1998). On the quantum and tempo of fertility. Population "
        "and Development Review 24."
    ),
    "logistic_fertility": (
        "Liu, C. and Xu, C. (2022). Analysis of China's population growth forecast based on "
        "Leslie model under the three-child policy."
    ),
    "optimize": (
        "Fent, T., Wrzaczek, S., Feichtinger, G. and Novak, A. (2024). Fertility decline and age "
        "structure in China and India: actual vs. optimal development. Vienna Institute of "
        "Demography, Working Paper 01/2024."
    ),
    "momentum": "Keyfitz, N. (1971). On the momentum of population growth. Demography 8.",
}
_SCHEMES = {
    "annual": "the yearly scheme of Wang, Dessalles and Chou (2022)",
    "two-sex": "the two-sex Leslie model of Liu and Xu (2022)",
}
_COMMANDS = {
    "compare": "The scenarios shared their random numbers, and the draws of any uncertain inputs.",
    "solve": "The target was found by a scan and then by bracketing the root.",
    "sensitivity": (
        "Sobol' indices were estimated from scrambled Sobol' points, with bootstrap intervals."
    ),
    "leslie": (
        "The effective rates of the last year were put in a Leslie matrix by single year of age."
    ),
    "precision": "The variance was found from the backward equations of the branching process.",
    "momentum": (
        "The limits were found from the renewal equation for the first year's effective rates."
    ),
    "optimize": "The path was optimised by L-BFGS-B, with gradients from the adjoint equations.",
    "fit": (
        "The best fit minimised the weighted squares of the relative errors, from several starts."
    ),
}


def _runs(record: Record) -> list[Record]:
    return list(record["runs"].values()) if "runs" in record else [record]


def paragraph(scenarios: Sequence[Scenario], record: Record) -> str:
    options = record["options"]
    scheme = _SCHEMES.get(options.get("scheme"), "the McKendrick equations in continuous time")
    said = [
        f"We used natality {record['versions']['natality']}, in which a woman's hazard of birth "
        "depends on her age, her number of children and the time since her last birth (Wang, "
        "Dessalles and Chou 2022). Hazards were calibrated to the data's birth rates."
    ]
    for name, scenario, run in zip(
        record.get("runs", [""]), scenarios, _runs(record), strict=False
    ):
        said += [f"The scenario “{name}” is as follows."] * bool(name) + words.describe(
            scenario, run
        )
    if "women" in record:
        said.append(
            f"We simulated {record['replicates']:,} replicates of {record['women']:,} women and "
            f"their descendants, exactly and with no time step (seed {record['seed']}), and scaled "
            "each to the real population."
        )
        said += ["Each replicate was one draw of the uncertain inputs."] * bool(
            record.get("uncertain")
        )
    elif record.get("method") == "ensembles":
        said.append("Each point was simulated, on the same random numbers.")
    elif record["command"] in ("project", "sweep", "solve", "sensitivity", "fit"):
        said.append(f"Expected values were computed by {scheme}.")
    if verdict := record.get("verdict"):
        reference = record.get("validation", {}).get("reference", "its reference")
        reference = reference.replace("the PDE", "the solution of the McKendrick equations")
        said.append(
            f"The simulation was tested against {reference}, at an overall significance level of "
            f"1%; the verdict was “{verdict}”."
        )
    said += filter(None, [_COMMANDS.get(record["command"])])
    if record["command"] == "fit":
        said.append(
            f"It was fitted to {record['observed']}"
            + (f" up to {options['until']}." if "until" in options else ".")
        )
        said += [
            "The posterior, under autoregressive errors of unknown size, was drawn by ensemble "
            "Markov chain Monte Carlo on an emulator, and corrected by solving each draw."
        ] * bool(options["draws"])
    return " ".join(said)


def citations(scenarios: Sequence[Scenario], record: Record) -> list[str]:
    software = (
        "The natality developers. natality: exact simulation of populations under birth policies. "
        f"Version {record['versions']['natality']}."
    )
    data = [
        line.replace("Source:", "Data:", 1)
        for run in _runs(record)
        if "data" in run
        for line in words.credit(run)
    ]
    data += [f"Data: {record['source']}"] if "source" in record else []
    used = {record["command"], *(rule.type for scenario in scenarios for rule in scenario.rules)}
    used |= {"logistic_fertility"} if record["options"].get("scheme") == "two-sex" else set()
    return [
        software,
        *dict.fromkeys(data),
        _MODEL,
        *(text for key, text in _FURTHER.items() if key in used),
    ]
