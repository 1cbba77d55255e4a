"""The simulator's inner loop in Numba: the same picks as `policies.playing`, one run at a time.

`tables` restates a problem and a policy as plain arrays, and `running` plays them on several
threads. The compiled code is in `gains`, `weighing`, `ranking` and `loop`. Only `loading` imports
those, and with them Numba.
"""

from policies.compiled.loading import is_ready
from policies.compiled.running import play
from policies.compiled.tables import Draws, can_restate
from policies.compiled.work import covers, episode_work

__all__ = ["Draws", "can_restate", "covers", "episode_work", "is_ready", "play"]
