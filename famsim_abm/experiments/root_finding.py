"""Find settings at which noisy measures meet their targets.

Every trial uses the same seeds, so neighbouring trials differ by far less than their noise. The
search is Gauss-Newton with a limited stride. Each target counts in units of its standard error.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.intervals import estimates
from famsim_abm.experiments.varied_settings import VariedSetting
from famsim_abm.rates.schedule import Floats

# In standard errors.
_MET = 0.25  # the search stops here
_CLOSE_ENOUGH = 2.0  # a search that can get no closer has still succeeded
_CLEAR_SLOPE = 10.0  # a slope is measured over a wider step until it is this clear
_REAL_SLOPE = 3.0  # below this it cannot be told from none

_FIRST_STRIDE = 4.0  # in steps
_MOST_MOVES = 30


@dataclass(frozen=True, eq=False)
class Trial:
    settings: Floats
    values: Floats  # [replicate, target]

    @property
    def means(self) -> Floats:
        return estimates(self.values)["mean"]

    @property
    def errors(self) -> Floats:
        return estimates(self.values)["std_error"]


class RootFinder:
    """This searches for the settings at which the means of some runs meet their targets.

    `simulate` gives each replicate's value of each target, or raises `InputError`.

    Each of `distributions` lists the targets that are its classes. They share one unit, so that
    a rare class does not outweigh the others, and need not each be within reach.
    """

    def __init__(
        self,
        varied: Sequence[VariedSetting],
        names: Sequence[str],
        targets: Floats,
        simulate: Callable[[Floats], Floats],
        distributions: Sequence[list[int]] = (),
    ) -> None:
        self.distributions = distributions
        self.varied, self.names, self.targets, self._simulate = varied, names, targets, simulate
        self.steps, self.low, self.high = np.array([(k.step, k.low, k.high) for k in varied]).T
        start = np.array([setting.rounded(setting.start) for setting in varied])
        self.start = Trial(start, simulate(start))
        self._tried: dict[tuple[float, ...], Trial | None] = {tuple(start): self.start}
        self._last_obstacle = ""
        self._least_error = np.maximum(1e-5 * np.abs(targets), 1e-9)
        self._units = np.maximum(self.start.errors, self._least_error)
        for classes in distributions:
            self._units[classes] = np.sqrt(np.mean(self._units[classes] ** 2))

    @property
    def trials(self) -> list[Trial]:
        return [trial for trial in self._tried.values() if trial]

    def solve(self) -> tuple[Trial, Floats]:
        """Return the best trial, and the standard errors that noise leaves in its settings."""
        slopes = self._slopes(self.start)
        self._check_determined(slopes)
        best = self._descend(self.start, slopes)
        if not self.meets(best):
            self._explore(best)
            best = min(self.trials, key=self._misfit)
            best = self._descend(best, self._slopes(best))
        if not self.meets(best):
            self._refuse_if_unreachable(best)
        inverse = np.linalg.pinv(self._slopes(best).mean(axis=0))
        by_replicate = ((best.values - best.means) / self._units) @ inverse.T * self.steps
        return best, estimates(by_replicate)["std_error"]

    def meets(self, trial: Trial, errors: float = _CLOSE_ENOUGH) -> bool:
        allowed = errors * np.maximum(trial.errors, self._least_error)
        return bool((np.abs(trial.means - self.targets) <= allowed).all())

    def _try(self, settings: Floats) -> Trial | None:
        """Return the trial at these settings, or None if the scenario cannot be run there."""
        key = tuple(
            setting.rounded(value) for setting, value in zip(self.varied, settings, strict=True)
        )
        if key not in self._tried:
            try:
                self._tried[key] = Trial(np.array(key), self._simulate(np.array(key)))
            except InputError as error:
                self._tried[key] = None
                self._last_obstacle = f"{self._named(key)} could not be tried: {error.cause}."
        return self._tried[key]

    def _moved(self, trial: Trial, setting: int, steps: float) -> Trial | None:
        moved = self._try(
            trial.settings + steps * self.steps * (np.arange(len(self.varied)) == setting)
        )
        return None if moved is trial else moved

    def _misfit(self, trial: Trial) -> float:
        return float(np.linalg.norm((trial.means - self.targets) / self._units))

    def _slopes(self, at: Trial) -> Floats:
        """Return how many standard errors a step moves each target, as [replicate, target,
        setting]."""
        return np.stack([self._slope(at, setting) for setting in range(len(self.varied))], axis=-1)

    def _slope(self, at: Trial, setting: int) -> Floats:
        clearest = np.zeros_like(at.values)
        for steps in (1, -1, 3, -3, 10, -10, 40, -40):
            if moved := self._moved(at, setting, steps):
                distance = (moved.settings - at.settings)[setting] / self.steps[setting]
                slope = (moved.values - at.values) / self._units / distance
                clearest = max(clearest, slope, key=_clarity)
                if _clarity(clearest) >= _CLEAR_SLOPE:
                    break
        return clearest

    def _check_determined(self, slopes: Floats) -> None:
        for number, setting in enumerate(self.varied):
            if _clarity(slopes[:, :, number]) < _REAL_SLOPE:
                levels = zip(self.names, self.start.means, strict=True)
                raise InputError(
                    f"{setting.key} has no effect on the targets that shows above the noise ("
                    + ", ".join(f"{name} stays near {mean:.4g}" for name, mean in levels)
                    + "). Check that the rules in force use it and that it acts before the "
                    + "target's year, or use more replicates"
                    + f"\n{self._last_obstacle}".rstrip()
                )
        # The mix of settings that moves the targets least must still move them measurably.
        scaled = slopes / np.linalg.norm(slopes.mean(axis=0), axis=0)
        left, _, right = np.linalg.svd(scaled.mean(axis=0), full_matrices=False)
        if _clarity((scaled @ right[-1] @ left[:, -1])[:, None]) < _REAL_SLOPE:
            mixed = np.abs(right[-1]) > 0.2 * np.abs(right[-1]).max()
            keys = [setting.key for setting, is_in in zip(self.varied, mixed, strict=True) if is_in]
            raise InputError(
                f"these targets do not determine {' and '.join(keys)}: within the noise, other "
                "values would fit as well. Give each setting a target that responds mainly to "
                "it, vary fewer settings, or use more replicates"
            )

    def _descend(self, best: Trial, slopes: Floats) -> Trial:
        stride, measured_at = _FIRST_STRIDE, best
        for _ in range(_MOST_MOVES):
            if self.meets(best, _MET):
                break
            room = (np.array([self.low, self.high]) - best.settings) / self.steps
            misses = (self.targets - best.means) / self._units
            move = lsq_linear(slopes.mean(axis=0), misses, tuple(room.clip(-stride, stride))).x
            hoped = self._misfit(best) - np.linalg.norm(misses - slopes.mean(axis=0) @ move)
            is_worthwhile = hoped >= _MET / 2
            trial = self._try(best.settings + move * self.steps) if is_worthwhile else best
            gained = self._misfit(best) - self._misfit(trial) if trial else -np.inf
            if trial and gained > 0:
                best = trial
            if is_worthwhile and gained > hoped / 2:
                stride = max(stride, 2 * np.abs(move).max())
            elif (np.abs(best.settings - measured_at.settings) > self.steps / 2).any():
                slopes, measured_at = self._slopes(best), best
            elif is_worthwhile:
                stride = np.abs(move).max() / 2
            else:
                break
        return best

    def _explore(self, around: Trial) -> None:
        """Try each setting alone as far as it goes, then the corners best for each target."""
        growth = 2 if len(self.varied) == 1 else 6
        lines = [
            [
                around,
                *self._walk(around, setting, -2, growth),
                *self._walk(around, setting, 2, growth),
            ]
            for setting in range(len(self.varied))
        ]
        for target in range(len(self.targets)):
            for pick in (np.argmin, np.argmax):
                ends = [line[pick([trial.means[target] for trial in line])] for line in lines]
                self._try(np.array([end.settings[setting] for setting, end in enumerate(ends)]))

    def _walk(self, origin: Trial, setting: int, steps: float, growth: float) -> list[Trial]:
        trials, reached = [origin], 0.0
        while (trial := self._moved(origin, setting, steps)) and trial is not trials[-1]:
            trials.append(trial)
            reached, steps = steps, steps * growth
        limit = (self.high if steps > 0 else self.low)[setting]
        if trials[-1].settings[setting] != limit:  # the scenario gave out first: find where
            steps = min(steps, (limit - origin.settings[setting]) / self.steps[setting], key=abs)
            for _ in range(5):
                middle = (reached + steps) / 2
                if trial := self._moved(origin, setting, middle):
                    trials.append(trial)
                reached, steps = (middle, steps) if trial else (reached, middle)
        return trials[1:]

    def _refuse_if_unreachable(self, best: Trial) -> None:
        """Refuse targets that are out of reach.

        With more targets than settings, a compromise between reachable ones is an answer.
        """
        means = np.array([trial.means for trial in self.trials])
        lowest, highest = means.min(axis=0), means.max(axis=0)
        slack = _CLOSE_ENOUGH * best.errors
        beyond = (self.targets < lowest - slack) | (self.targets > highest + slack)
        for classes in self.distributions:
            beyond[classes] = False
        if not beyond.any() and len(self.targets) > len(self.varied):
            return
        tried = np.array([trial.settings for trial in self.trials]).T
        searched = [
            f"{setting.key} from {values.min():.4g} to {values.max():.4g}"
            for setting, values in zip(self.varied, tried, strict=True)
        ]
        lines = [
            f"  {name} can be {low:.4g} to {high:.4g}; the target is {target:g}"
            + (", which is out of reach" if is_beyond else "")
            for name, low, high, target, is_beyond in zip(
                self.names, lowest, highest, self.targets, beyond, strict=True
            )
        ]
        gives = (f"{name}={mean:.4g}" for name, mean in zip(self.names, best.means, strict=True))
        if len(self.targets) == 1:
            headline = "the target is out of reach"
        else:
            headline = "the targets are out of reach" + " together" * (not beyond.any())
        closest = f"The closest is {', '.join(gives)}, at {self._named(best.settings)}."
        lines = [f"{headline}. With {' and '.join(searched)}:", *lines, closest]
        raise InputError("\n".join([*lines, self._last_obstacle]).rstrip())

    def _named(self, settings: Iterable[float]) -> str:
        return ", ".join(f"{k.key}={v:g}" for k, v in zip(self.varied, settings, strict=True))


def _clarity(by_replicate: Floats) -> float:
    """Return the largest mean of any column, in its own standard errors."""
    estimate = estimates(by_replicate)
    return float((np.abs(estimate["mean"]) / np.maximum(estimate["std_error"], 1e-9)).max())
