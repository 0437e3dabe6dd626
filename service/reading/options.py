"""What the sender may say about their files, and what the operator allows."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

# The same for files as for JSON.
LONGEST_LABEL = 200

Text = Annotated[str, Field(max_length=1000)]


def listed_names(text: str) -> list[str]:
    """The names in an option that separates them by commas."""
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))


class ReadOptions(BaseModel):
    """Each option replaces a guess. All are optional."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    signal: Text | None = Field(
        default=None,
        description="The channel to read from files that hold several, such as knee_angle_r or "
        "LKneeAngles:X.",
    )
    signals: Text | None = Field(
        default=None,
        description="Several channels, separated by commas. They become the signals of each curve.",
    )
    covariate_columns: Text | None = Field(
        default=None,
        description="Columns of a table or a manifest to keep as covariates, separated by commas.",
    )
    path_pattern: Text | None = Field(
        default=None,
        description="Labels from the end of each file's path, such as {subject}/{group}/*. Other "
        "names in braces become factors.",
    )
    cut: Text | None = Field(
        default=None,
        description="Where cycles start in a recording: an event such as foot_strike, threshold, "
        "auto, or none to keep recordings whole.",
    )
    cut_end: Text | None = Field(
        default=None,
        description="Where cycles end, if not at the next start: an event such as foot_off, or "
        "threshold.",
    )
    cut_signal: Text | None = Field(
        default=None,
        description="The channel that threshold and auto look at, or a sum such as Fz1+Fz2. By "
        "default, the vertical force for threshold and the first signal for auto.",
    )
    cut_threshold: float | None = Field(
        default=None,
        ge=-1e100,
        le=1e100,
        description="The level for threshold, in the channel's unit. By default it lies a little "
        "above the unloaded baseline, and follows its drift.",
    )
    sides: Literal["left", "right", "both"] | None = Field(
        default=None,
        description="The legs or arms to read. Signals are then named without their side, such as "
        "KneeAngles:X or knee_angle, and each curve gets the factor side.",
    )
    mirror: Text | None = Field(
        default=None,
        description="With `sides`: the signals whose sign is reversed on the left, separated by "
        "commas.",
    )
    layout: Literal["long", "wide", "rows", "trial"] | None = Field(
        default=None,
        description="The shape of a table: long (a row per sample), wide (a column per curve), "
        "rows (a row per curve) or trial (one recording, a column per signal).",
    )
    curve_column: Text | None = Field(
        default=None,
        description="The column that names the curves, or several separated by commas, or none.",
    )
    group_column: Text | None = Field(
        default=None,
        description="The column that names the groups, or several separated by commas, or none.",
    )
    subject_column: Text | None = Field(
        default=None, description="The column that names the subjects, or none."
    )
    time_column: Text | None = Field(
        default=None, description="The column of times, or none for evenly spaced samples."
    )
    value_column: Text | None = Field(
        default=None, description="The column of values in a long table."
    )
    landmark_columns: Text | None = Field(
        default=None,
        description="Columns of a table or manifest that hold event times, separated by commas. "
        "Columns called landmark_NAME need no mention.",
    )
    manifest: Text | None = Field(
        default=None, description="The name of the uploaded file that is the manifest, or none."
    )
    sheet: Text | None = Field(
        default=None, description="The sheet of a workbook, or several separated by commas."
    )
    header_row: int | None = Field(
        default=None,
        ge=0,
        le=1000,
        description="The row that holds the column names, counted from 1; 0 if there is none.",
    )
    delimiter: Literal["comma", "semicolon", "tab", "space", "pipe"] | None = Field(
        default=None, description="What separates the cells of a text file."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark: point (1.5) or comma (1,5)."
    )
    encoding: Text | None = Field(
        default=None, description="The encoding of text files, such as cp1250 or shift_jis."
    )
    missing: Text | None = Field(
        default=None,
        description="What else marks a missing sample, such as -999; several separated by commas.",
    )
    rate: float | None = Field(
        default=None,
        ge=1e-9,
        le=1e9,
        description="Samples per second, to turn frame numbers into seconds.",
    )
    time_unit: Annotated[str, Field(max_length=40)] | None = Field(
        default=None, description="The unit of time, as a label: nothing is converted."
    )
    value_unit: Annotated[str, Field(max_length=40)] | None = Field(
        default=None, description="The unit of the values, as a label: nothing is converted."
    )

    @property
    def cuts(self) -> bool:
        return (self.cut or "none").lower() != "none"

    @field_validator("*", mode="before")
    @classmethod
    def _blank_is_unset(cls, value: Any) -> Any:
        """Forms send the fields that were left empty."""
        return (value.strip() or None) if isinstance(value, str) else value


@dataclass(frozen=True)
class ReadLimits:
    """Totals over one call. `expanded_bytes` counts files as they are after unpacking."""

    expanded_bytes: int = 256 * 2**20
    files: int = 20_000
    curves: int = 10_000
    samples: int = 20_000_000
