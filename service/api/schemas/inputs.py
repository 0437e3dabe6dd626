"""What clients send. Nothing is coerced: text is not a number, and true is not 1."""

from typing import Annotated, Any

from pydantic import ConfigDict, Discriminator, Field, Tag

from sampler.checks import MOST_COVARIATES, MOST_SIGNALS
from sampler.curves import Incomplete
from sampler.spec import Spec, Strict
from service.derivation import Edits, Label, Landmarks
from service.reading.options import ReadOptions

EXAMPLE_DATASET_ID = "5d1c0b7e9f3a4c62a8d4e6f0b2c47a91"

Unit = Annotated[str, Field(max_length=40, description="A label: nothing is converted.")]
Identifier = Annotated[str, Field(min_length=1, max_length=64)]
Metadata = Annotated[
    dict[str, Any],
    Field(description="Your own fields, stored and returned as they are."),
]
Times = Annotated[list[float], Field(fail_fast=True)]
Values = Annotated[list[float | None], Field(fail_fast=True)]
SignalUnits = Annotated[dict[Label, Unit | None], Field(max_length=MOST_SIGNALS)]


class OwnClock(Strict):
    """A signal that was sampled at other times than the curve's, on the same clock."""

    time: Times
    values: Values


# Choosing a union's member first gives one error for a fault, and not one for each member.
SignalInput = Annotated[
    Annotated[Values, Tag("[array]")] | Annotated[OwnClock, Tag("[object]")],
    Discriminator(lambda sent: "[object]" if isinstance(sent, dict | OwnClock) else "[array]"),
]
Covariate = Annotated[
    Annotated[float, Tag("[number]")] | Annotated[Label, Tag("[text]")],
    Discriminator(lambda sent: "[text]" if isinstance(sent, str) else "[number]"),
]


class CurveInput(Strict):
    """One trial of the movement. It has `values` or `signals`."""

    id: Label = Field(description="Unique within the dataset.")
    group: Label | None = Field(None, description="Default: `all`.")
    subject: Label | None = Field(
        None, description="Trials of one subject count once in contrasts."
    )
    time: Times | None = Field(
        None, description="Increasing, one for each value. Default: 0, 1, 2 and so on."
    )
    values: Values | None = Field(None, description="The one signal. `null` is a missing sample.")
    signals: Annotated[dict[Label, SignalInput], Field(max_length=MOST_SIGNALS)] | None = Field(
        None, description="Named signals, in place of `values`. A trial may lack some."
    )
    landmarks: Landmarks | None = Field(
        None, description="Times of named events, in the unit of `time`; `null` if not seen."
    )
    covariates: (
        Annotated[dict[Label, Covariate | None], Field(max_length=MOST_COVARIATES)] | None
    ) = Field(None, description="A number, or text for a factor; `null` if not known.")
    incomplete: Incomplete | None = Field(
        None, description="Where a part of the movement was not recorded."
    )


def _example_curve(curve_id: str, group: str, values: list[float | None]) -> dict[str, Any]:
    time = [round(0.05 * sample, 2) for sample in range(len(values))]
    return {"id": curve_id, "group": group, "subject": curve_id[:3], "time": time, "values": values}


EXAMPLE_CURVES = [
    _example_curve("s01-t1", "control", [11, 14, 27, 48, 60, 51, 33, 19, 13, 12, 11, 11]),
    _example_curve("s02-t1", "control", [12, 12, 17, 32, 52, 63, 50, 30, None, 13, 12, 12]),
    _example_curve("s03-t1", "injured", [10, 11, 13, 20, 33, 46, 51, 42, 27, 16, 12, 10]),
    _example_curve("s04-t1", "injured", [13, 14, 20, 33, 47, 53, 45, 31, 20, 15, 13, 13]),
]


class DatasetInput(Strict):
    """Trials of one movement."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "simulated hops",
                    "time_unit": "s",
                    "value_unit": "deg",
                    "metadata": {"study": "K-12"},
                    "curves": [*EXAMPLE_CURVES],
                }
            ]
        }
    )

    name: Label | None = None
    time_unit: Unit | None = None
    value_unit: Unit | None = None
    signal_units: SignalUnits | None = Field(
        None, description="The unit of each signal. Default: `value_unit`."
    )
    metadata: Metadata | None = None
    curves: list[CurveInput] = Field(min_length=1, fail_fast=True)


class DeriveInput(Edits):
    """What to change. Every field is optional, and curves are named by their ids."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"exclude": ["s04-t1"]}]})

    name: Label | None = Field(None, description="Default: the parent's.")
    signal_units: SignalUnits | None = Field(None, description="New units for these signals.")


class ImportFields(ReadOptions):
    """The text fields of an import. Each reading option replaces a guess."""

    name: Label | None = Field(default=None, description="Default: the name of a single file.")
    metadata: Metadata | None = None


class JobInput(Spec):
    """Only `dataset_id` is needed: the defaults suit most movement data."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"dataset_id": EXAMPLE_DATASET_ID},
                {
                    "dataset_id": EXAMPLE_DATASET_ID,
                    "model": {"kind": "gardella", "template_basis": 23, "warp_basis": 10},
                    "sampling": {"chains": 4, "warmup": 200, "draws": 300, "seed": 1},
                },
            ]
        }
    )

    dataset_id: Identifier
    reference_job_id: Identifier | None = Field(
        None, description="Align the curves to the templates of this job, which stays unchanged."
    )
    callback_url: Annotated[str, Field(max_length=2000)] | None = Field(
        None, description="Gets a signed webhook when the job ends. The operator lists the hosts."
    )
    metadata: Metadata | None = None


class ApplyInput(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"dataset_id": EXAMPLE_DATASET_ID}]})

    dataset_id: Identifier = Field(description="Another signal, with curve ids of the job's.")
