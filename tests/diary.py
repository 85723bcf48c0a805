"""Watching and stalling the fits of `own_models.Toy` from a test, and checking that a store holds each once."""

from collections import Counter

from tests.sweeps import runs_in, toy_space

# The last years that the fits of `write_experiment` see: two validation folds, the test fold, and all years.
FIRST_FOLD, LAST_FOLD, TEST_FOLD = 1997, 2001, 2005


class Diary:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(parents=True)
        (folder / "fits").touch()

    def family(self, shifts, trials=None, **fixed):
        """A family that tries these shifts in this order."""
        space = toy_space({"shift": shifts}, diary=str(self.folder), **fixed)
        order = {"start": [{"shift": shift} for shift in shifts], "defaults": {"shift": shifts[0]}}
        return {"trials": trials or len(shifts), "space": space | order}

    def hold(self, key):
        """Stall the fits with this shift or last year, and let all others go on."""
        for mark in self.folder.glob("held-*"):
            mark.unlink()
        earlier, new = set(self.folder.glob("hold-*")), self.folder / f"hold-{key}"
        new.touch()
        for hold in earlier - {new}:
            hold.unlink()

    def release(self):
        self.hold(None)

    def held_workers(self):
        return [int(mark.name.removeprefix("held-")) for mark in self.folder.glob("held-*")]

    def fits(self):
        """Shift, fault, last year and process of each fit that began."""
        lines = map(str.split, (self.folder / "fits").read_text().splitlines())
        return [(float(shift), fault, int(year), int(pid)) for shift, fault, year, pid in lines]

    def evaluations(self):
        """How often each shift reached its last validation fold."""
        return Counter(shift for shift, _, year, _ in self.fits() if year == LAST_FOLD)


def states_in(store, family="toy"):
    """The state of each logged shift. No run may be open, and no shift may have two."""
    parents, children = runs_in(store)
    assert "RUNNING" not in {run.info.status for run in parents + children}
    own = [run for run in children if run.data.tags["family"] == family]
    states = {float(run.data.params["shift"]): run.data.tags["state"] for run in own}
    assert len(states) == len(own) == len({run.info.run_name for run in own})
    return states


def complete(shifts):
    return dict.fromkeys(shifts, "complete")
