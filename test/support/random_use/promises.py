"""What must hold in any run. Each check reads the plant's true motion, and tells the rig."""

import numpy as np
from scipy.spatial.transform import Rotation

OVERSPEED = 1.05  # speed limits; a law cruises right at the limit, so delay takes it a little over
OVERLAP = {False: 0.001, True: 0.005}  # m of a capsule in an obstacle, on ideal and geared joints
CHECK_PERIOD = 0.012  # s between the poses that are checked for that
STOP_OVERSHOOT = 0.05  # rad past the resting place
GOAL_DISTANCE, GOAL_ANGLE = 5e-4, np.radians(0.2)  # m and rad; the README's accuracy
# m per m of reach, and rad. Dry friction that nothing cancels leaves an error, and one of twice the
# size at which the docs promise a warning must have one.
NOTICED_DISTANCE, NOTICED_ANGLE = 0.006, 0.04
STILL_BAND, STILL_TIME = 1e-3, 0.25  # at rest, no joint moves so many rad in so many s
STRAYING = 0.05  # reaches by which the tip may go farther than a stream asks
RECOVERY = 0.5  # s after a push in which the arm may still be where the push took it


def at_rest(rig):
    recent = rig.q[rig.steps - round(STILL_TIME / rig.dt) : rig.steps]
    return np.ptp(recent, axis=0).max() < STILL_BAND


def patience(rig):
    """The seconds that any one motion may take: long for a reach, and longer under a rate limit."""
    limit = rig.setup.max_effort_rate
    return 6.0 + (6.0 * rig.arm.effort_limits.max() / limit if limit else 0.0)


def come_to_rest(rig, and_also=lambda: True):
    """Run until the arm rests and `and_also()` holds. Whether that came in time."""
    deadline = rig.time + patience(rig)
    rig.run(STILL_TIME)
    while not (at_rest(rig) and and_also()):
        if rig.time > deadline or rig.controller.fault:
            return False
        rig.run(0.1)
    return True


def check_stop(rig):
    """Stop now. The arm sheds speed as soon as it can, does not swing back, and comes to rest."""
    setup, arm, first = rig.setup, rig.arm, rig.steps - 1
    rig.controller.stop()
    rig.note(f"   stop() at {np.abs(rig.dq[first] / arm.velocity_limits).max():.0%} of full speed")
    if not come_to_rest(rig):
        rig.fail("stop", "the arm does not come to rest")
    q, dq, time = rig.q[first : rig.steps], rig.dq[first : rig.steps], first * rig.dt
    ends = q[[0, -1]]
    overshoot = np.maximum(q.max(axis=0) - ends.max(axis=0), ends.min(axis=0) - q.min(axis=0))
    if overshoot.max() > STOP_OVERSHOOT:
        joint = overshoot.argmax()
        rig.fail("stop", f"joint {joint} overshoots its rest by {overshoot[joint]:.3f} rad", time)

    # The arm may gain speed until the rate limit has taken off the torque that drives it. The
    # speed that counts is that of the kinetic energy, since a light wrist is thrown by the rest.
    driving = rig.effort[first] - rig.effort[rig.steps - 1]
    unloading = np.abs(driving).max() / setup.max_effort_rate if setup.max_effort_rate else 0.0
    allowed = round((2 * unloading + 0.05) / rig.dt) + setup.late
    mass = arm.mass_matrix(q[0])
    speed = np.sqrt(np.einsum("ki,ij,kj->k", dq, mass, dq) / mass.diagonal().max())
    gain = speed.max() - speed[: allowed + 1].max()
    if gain > 0.05 * arm.velocity_limits.min():
        late = speed.argmax() * rig.dt
        rig.fail("stop", f"it gains {gain:.2f} rad/s, and is fastest after {late:.2f} s", time)


def check_stream(rig, duration, send, rate, farthest):
    """Send a stream that asks for `farthest` m of the tip. From rest, it goes hardly farther."""
    first, start = rig.steps, rig.pose[:3, 3]
    rested = at_rest(rig) and not rig.touched[first - round(RECOVERY / rig.dt) : first].any()
    rig.run(duration, send, rate)
    went = np.linalg.norm(rig.arm.tip_position(rig.q[first : rig.steps : 5]) - start, axis=1).max()
    if rested and went > farthest + STRAYING * rig.arm.reach:
        rig.fail("travel", f"the tip goes {1000 * went:.0f} mm, for {1000 * farthest:.0f} asked")


def error_from(rig, joints, tip_only):
    """How far the tip is from its pose at `joints`, in m, and the angle that counts, in rad."""
    goal, pose = rig.arm.tip_pose(joints), rig.pose
    turn = Rotation.from_matrix(goal[:3, :3] @ pose[:3, :3].T).magnitude()
    return np.linalg.norm(goal[:3, 3] - pose[:3, 3]), turn * (rig.setup.turns or not tip_only)


def check_arrival(rig, joints, tip_only, may_be_blocked):
    """The arm comes to rest at its goal with clean diagnostics, or short of it and says why.

    Args:
        joints: The goal, or with `tip_only` one of the poses that put the tip there.
        may_be_blocked: Whether an obstacle is an excuse.
    """
    setup, controller = rig.setup, rig.controller
    gives_way = setup.law == "impedance"  # by design, to friction as to any other force
    exact = not setup.geared or (setup.reject and not gives_way)

    near_itself = rig.body.is_near_itself(joints)

    def within(distance, angle):
        off, turn = error_from(rig, joints, tip_only)
        # The angle is promised where it is asked for. A joint goal's need only pass unnoticed.
        return off < distance and turn < (angle if setup.turns else NOTICED_ANGLE)

    def settled():
        said = rig.diagnose()
        if controller.blocked_by is not None:
            return (may_be_blocked or near_itself) and bool(said)
        if exact:
            return within(GOAL_DISTANCE, GOAL_ANGLE) and not said
        return gives_way or bool(said) or within(NOTICED_DISTANCE * rig.arm.reach, NOTICED_ANGLE)

    if not come_to_rest(rig, settled):
        off, turn = error_from(rig, joints, tip_only)
        rig.fail(
            "goal",
            f"the arm {'rests' if at_rest(rig) else 'still moves'} {1000 * off:.2f} mm and "
            f"{np.degrees(turn):.2f} degrees off, and says {rig.diagnose() or 'nothing'}",
        )


def check_throughout(rig):
    """The limits of effort, rate, speed and position, the clearance, and no false alarm."""
    arm, setup, steps = rig.arm, rig.setup, rig.steps
    q, dq, effort = rig.q[:steps], rig.dq[:steps], rig.effort[:steps]

    def bound(promise, values, limit, unit):
        """`values` has a row for each step, and a column for each joint or obstacle."""
        if not (values <= limit).all():
            k, j = np.unravel_index(np.nan_to_num(values, nan=np.inf).argmax(), values.shape)
            rig.fail(promise, f"number {j} is at {values[k, j]:.4g} {unit}", k * rig.dt)

    bound("effort", np.abs(effort) / arm.effort_limits, 1.0, "of its limit")
    if setup.max_effort_rate:
        rates = np.abs(np.diff(effort, axis=0)) / rig.dt / setup.max_effort_rate
        bound("rate", rates, 1 + 1e-9, "of the limit")
    bound("speed", np.abs(dq) / arm.velocity_limits, OVERSPEED, "of its limit")

    # A hand can press the arm onto a stop or into an obstacle, and no controller is blamed for it.
    since = np.arange(steps) - np.maximum.accumulate(rig.touched[:steps] * np.arange(steps))
    alone = (since * rig.dt > RECOVERY)[:, None]
    beyond = np.maximum(q - arm.upper_limits, arm.lower_limits - q)
    bound("position", beyond * alone, 0.0, "rad past its range")
    checked = np.flatnonzero(alone)[:: round(CHECK_PERIOD * setup.rate)]
    overlap = OVERLAP[setup.geared] if setup.capsules else 0.0
    for part in np.array_split(checked, round(rig.time / 0.5) + 1):
        if not part.size:
            continue
        if rig.body.hits_itself(q[part]):
            rig.fail("self-collision", "two links touch within 0.5 s", part[0] * rig.dt)
        for shape, first in rig.obstacles:
            if rig.body.comes_within(-overlap, q[part[part >= first]], [shape]):
                rig.fail("clearance", f"it is in {shape.name} within 0.5 s", part[0] * rig.dt)

    for text, time in rig.messages.items():
        if "oscillat" in text:
            rig.fail("oscillation", text, time)
