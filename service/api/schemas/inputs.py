"""What clients send. Nothing is coerced: text is not a number, and true is not 1."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from sampler.checks import MOST_LANDMARKS
from sampler.spec import Spec, Strict
from service.reading.options import LONGEST_LABEL, ReadOptions

EXAMPLE_DATASET_ID = "5d1c0b7e9f3a4c62a8d4e6f0b2c47a91"


Label = Annotated[str, Field(min_length=1, max_length=LONGEST_LABEL)]
Unit = Annotated[str, Field(max_length=40, description="A label: nothing is converted.")]
Identifier = Annotated[str, Field(min_length=1, max_length=64)]
Metadata = Annotated[
    dict[str, Any],
    Field(description="Your own fields, stored and returned as they are."),
]


class CurveInput(Strict):
    """One recording of the movement."""

    id: Label = Field(description="Unique within the dataset.")
    group: Label | None = Field(None, description="Default: `all`.")
    subject: Label | None = Field(
        None, description="Trials of one subject count once in contrasts."
    )
    time: Annotated[list[float], Field(fail_fast=True)] | None = Field(
        None, description="Increasing, one for each value. Default: 0, 1, 2 and so on."
    )
    values: list[float | None] = Field(fail_fast=True, description="`null` is a missing sample.")
    landmarks: Annotated[dict[Label, float | None], Field(max_length=MOST_LANDMARKS)] | None = (
        Field(None, description="Times of named events, in the unit of `time`; `null` if not seen.")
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
    """Curves of one signal, each a complete movement."""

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
    metadata: Metadata | None = None
    curves: list[CurveInput] = Field(min_length=1, fail_fast=True)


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
