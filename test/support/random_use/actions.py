"""What a user does with an arm. Each action takes the rig and a stream of random numbers.

Most goals are left before the arm has arrived, so the next action finds it moving.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from arm_control import Box, InputError, Sphere, Target, TipPath, Trajectory, Twist, Wrench

from ..geared import ALL_ROBOTS
from .promises import check_arrival, check_stop, check_stream, come_to_rest

SPREAD = 0.8  # rad; goals lie so far from the robot's usual pose, on each joint
FLING_TIME = 0.05  # s; no push takes a free joint to its speed limit sooner than this
OPENING_TIME = 0.04  # s in which a hand lets go; no command can answer within the delay
# The gains that a user turns while the arm runs, for each law that has one of these names.
GAINS = ("kp", "kv", "position_weight", "horizon", "damping_ratio", "posture_kp", "frequency")


def some_joints(rig, rng, spread=SPREAD):
    """A pose of the arm that is well inside its joints' ranges."""
    arm = rig.arm
    joints = rig.home + rng.uniform(-spread, spread, arm.dof)
    return np.clip(joints, arm.lower_limits + 0.05, arm.upper_limits - 0.05)


def some_direction(rig, rng):
    """A unit vector along which the tip can move. The built-in arms lie in the x-z plane."""
    direction = rng.normal(size=3) * ([1, 0, 1] if rig.arm.dof <= 3 else 1)
    return direction / np.linalg.norm(direction)


def some_force(rig, rng):
    return some_direction(rig, rng) * rng.uniform(0.5, 1.0) * firm_force(rig)


def firm_force(rig):
    """A firm push on the tip, in N: twice the weight of the usual payload, so 20 N on a Panda.

    It is less where that would take over a fifth of a motor, or fling a joint. A wrist with no
    rotor can be so light that it passes its speed limit before any command could arrive.
    """
    arm, q = rig.arm, rig.plant.q
    levers = arm.jacobian(q)[:3].T
    torques = np.linalg.norm(levers, axis=1) / (0.2 * arm.effort_limits)
    flings = np.linalg.norm(np.linalg.solve(arm.mass_matrix(q), levers), axis=1)
    flings /= arm.velocity_limits / FLING_TIME
    return min(2 * 9.81 * ALL_ROBOTS[rig.setup.robot].payload, 1 / max(*torques, *flings))


def tip_goal(rig, pose):
    return Target(pose[:3, 3], pose[:3, :3] if rig.setup.turns else None)


def wait_or_go_on(rig, rng, joints, tip_only=False):
    """One goal in four is seen to its end."""
    if rng.random() < 0.25:
        check_arrival(rig, joints, tip_only, may_be_blocked=bool(rig.obstacles))
    else:
        rig.run(rng.uniform(0.1, 1.0))


# Goals.


def joint_target(rig, rng):
    joints = some_joints(rig, rng)
    rig.send(Target(joints=joints))
    wait_or_go_on(rig, rng, joints)


def tip_target(rig, rng):
    joints = some_joints(rig, rng)
    rig.send(tip_goal(rig, rig.arm.tip_pose(joints)))
    wait_or_go_on(rig, rng, joints, tip_only=True)


def impossible_target(rig, rng):
    """A joint beyond its range, or the tip beyond the arm's reach."""
    arm = rig.arm
    if rng.random() < 0.5:
        joint = rng.integers(arm.dof)
        ends = np.array([arm.lower_limits[joint] - 0.2, arm.upper_limits[joint] + 0.2])
        rig.send(
            Target(joints={arm.joint_names[joint]: ends[abs(ends - rig.home[joint]).argmin()]})
        )
    else:
        outwards = arm.tip_position(some_joints(rig, rng))
        rig.send(Target(1.3 * arm.reach * outwards / np.linalg.norm(outwards)))
    rig.run(rng.uniform(0.5, 2.0))


def trajectory(rig, rng):
    """Up to three waypoints. Some paths are too fast for the arm, and some start later."""
    points = [some_joints(rig, rng) for _ in range(rng.integers(1, 4))]
    times = np.cumsum(rng.uniform(0.3, 1.2, len(points)))
    rig.send(Trajectory(times, points, delay=rng.choice([0.0, 0.0, 0.2])))
    rig.run(rng.uniform(0.2, 1.0) * times[-1])
    wait_or_go_on(rig, rng, points[-1])


def tip_path(rig, rng):
    steps = [0.1 * rig.arm.reach * some_direction(rig, rng) for _ in range(rng.integers(1, 4))]
    corners = rig.pose[:3, 3] + np.cumsum(steps, axis=0)
    speed, blend = rng.uniform(0.05, 0.4), rng.choice([0.0, 0.02])
    try:
        rig.controller.set_target(TipPath(corners, speed=speed, blend=blend))
    except InputError as error:  # the points are random, and a refusal leaves the old goal
        rig.note(f"   refused: {error}")
    rig.run(rng.uniform(0.3, 1.5))


def jog(rig, rng):
    """One-point trajectories, as a servoing program sends them."""
    start, rate = rig.plant.q.copy(), rng.choice([10, 25, 50])
    velocity, ahead = rng.uniform(-0.3, 0.3, rig.arm.dof), rng.uniform(1, 2) / rate

    def point(time):
        return Trajectory([ahead], [start + velocity * (time + ahead)])

    duration = rng.uniform(0.4, 1.2)
    tips = rig.arm.tip_position(start + np.outer(np.linspace(0, duration + ahead, 9), velocity))
    check_stream(rig, duration, point, rate, np.linalg.norm(tips - tips[0], axis=1).max())


def circle(rig, rng):
    """A stream of poses, some with the noise of a tracker."""
    pose, radius = rig.pose, rng.uniform(0.02, 0.06) * rig.arm.reach
    first, second = some_direction(rig, rng), some_direction(rig, rng)
    pace, noise = rng.uniform(1.0, 5.0), rng.choice([0.0, 0.0, 5e-4])

    def point(time):
        moved = pose.copy()
        moved[:3, 3] += radius * (np.sin(pace * time) * first + (1 - np.cos(pace * time)) * second)
        moved[:3, 3] += noise * some_direction(rig, rng)
        return tip_goal(rig, moved)

    check_stream(rig, rng.uniform(0.5, 2.0), point, rng.choice([15, 30, 50, 125]), 3 * radius)


def relative_targets(rig, rng):
    """Small moves from wherever the tip is, as a learned policy sends them."""
    step = rig.pose[:3, :3].T @ some_direction(rig, rng) * 0.0025 * rig.arm.reach
    duration = rng.uniform(0.05, 1.2)
    summed = (20 * duration + 1) * np.linalg.norm(step)
    check_stream(rig, duration, lambda _: Target(step, frame="tip"), 20, summed)


def twists(rig, rng):
    """They end in silence."""
    linear = some_direction(rig, rng) * rng.uniform(0.03, 0.3) * rig.arm.reach
    twist = Twist(linear, rng.uniform(-0.5, 0.5, 3) * rig.setup.turns)
    duration = rng.uniform(0.3, 1.2)
    travel = duration * np.linalg.norm(linear)
    check_stream(rig, duration, lambda _: twist, rng.choice([10, 50]), travel)
    rig.run(rng.uniform(0.0, 0.5))


def wrench(rig, rng):
    """The tip is told to carry a known force, which acts on it meanwhile."""
    force = 0.5 * some_force(rig, rng)
    if rig.controller.takes_wrench:
        rig.controller.set_wrench(Wrench(force=-force))
        touch(rig, rng.uniform(0.3, 1.0), at_tip(rig, lambda *_: force))
        rig.controller.set_wrench(Wrench())
    rig.run(0.3)


# Interruptions.


def stop_in_mid_move(rig, rng):
    """After one goal, or after two in quick succession."""
    for _ in range(rng.integers(1, 3)):
        joints, kind = some_joints(rig, rng), rng.integers(3)
        goals = Target(joints=joints), tip_goal(rig, rig.arm.tip_pose(joints))
        rig.send((*goals, Trajectory([1.0], [joints]))[kind])
        rig.note(f"   {('a joint target', 'a tip target', 'a trajectory')[kind]}")
        rig.run(rng.uniform(0.05, 0.7))
    check_stop(rig)


def disable(rig, rng):
    """At rest, as the docs ask. Something else moves the arm, and enabled again it stays there."""
    check_stop(rig)
    rig.controller.enabled = False
    start, shift = rig.plant.q.copy(), rng.uniform(-0.1, 0.1, rig.arm.dof)
    end = np.clip(start + shift, rig.arm.lower_limits + 0.02, rig.arm.upper_limits - 0.02)
    way = np.linspace(start, end, 9)
    if rig.body.comes_within(0.002, way, rig.shapes) or rig.body.is_near_itself(end):
        end = start
    for share in np.minimum(np.arange(0.0, 1.3, rig.dt / 0.3), 1.0):
        rig.run(rig.dt)
        rig.plant.q[:], rig.plant.dq[:] = start + share * (end - start), 0.0
    rig.controller.enabled = True
    come_to_rest(rig)
    drift = np.abs(rig.plant.q - end).max()
    if drift > 0.02 and not (rig.obstacles or rig.controller.blocked_by):
        rig.fail("enabling", f"the arm comes to rest {drift:.3f} rad from where it was left")


def live_gains(rig, rng):
    """Within a third of each default, so that the law stays well damped; and the speed."""
    law = type(rig.controller)
    fresh = law(rig.arm, rig.dt)
    names = [name for name in GAINS if hasattr(fresh, name)]
    changes = {name: getattr(fresh, name) * rng.uniform(0.75, 1.33) for name in names}
    changes["speed_scale"] = rng.choice([0.5, 0.8, 1.0])
    rig.note(f"   {changes}")
    rig.controller.configure(**changes)
    rig.run(rng.uniform(0.1, 0.5))


def payload(rig, rng):
    """A load is picked up or put down. Where nothing would cancel it, the user declares it."""
    setup, mass = rig.setup, rng.uniform(0.0, 1.0) * ALL_ROBOTS[rig.setup.robot].payload
    declared = rng.random() < 0.5 or not setup.reject or setup.law == "impedance"
    # Ideal joints have no rotors, so an undeclared mass multiplies the inertia of a wrist.
    declared |= not setup.geared
    rig.note(f"   {mass:.2f} kg, {'declared' if declared else 'unknown'}")
    rig.plant.carry(mass)
    rig.arm.set_payload(mass * declared)
    rig.run(rng.uniform(0.2, 0.8))


def push(rig, rng):
    """A force that rises for 0.2 s, as a hand's does, and ends at once."""
    force, start = some_force(rig, rng), rig.time
    rig.note(f"   {np.linalg.norm(force):.1f} N")
    hand = at_tip(rig, lambda *_: min((rig.time - start) / 0.2, 1.0) * force)
    touch(rig, rng.uniform(0.3, 2.0), hand)
    rig.run(rng.uniform(0.0, 0.5))


def hold_and_let_go(rig, rng):
    """A hand holds the arm where it is, while it is sent elsewhere."""
    come_to_rest(rig)
    plant, start, grip = rig.plant, rig.plant.q.copy(), rig.pose[:3, 3]
    stiffness, mass = firm_force(rig) / (0.02 * rig.arm.reach), rig.arm.mass_matrix(start)
    joints = np.clip(some_joints(rig, rng), start - 0.3, start + 0.3)
    rig.send(Target(joints=joints))
    # Held by its tip alone, an arm with no rotors has its light wrist spun by the hand's force.
    if rig.setup.geared:
        hand = at_tip(rig, lambda tip, velocity: stiffness * (grip - tip - 0.02 * velocity))
    else:
        hand = lambda: mass @ (400 * (start - plant.q) - 40 * plant.dq)  # noqa: E731
    touch(rig, rng.uniform(0.5, 1.5), hand)
    rig.note("   let go")
    last, opened = hand(), rig.time + OPENING_TIME
    touch(rig, OPENING_TIME, lambda: last * (opened - rig.time) / OPENING_TIME)
    wait_or_go_on(rig, rng, joints)


def at_tip(rig, force):
    """A function that gives the joint torque of `force(position, velocity)` on the tip."""

    def torque():
        pose, jacobian = rig.plant.arm.model.tip_jacobian(rig.plant.q)
        return force(pose[:3, 3], jacobian[:3] @ rig.plant.dq) @ jacobian[:3]

    return torque


def touch(rig, duration, torque):
    """For `duration`, something outside exerts the joint torque that `torque()` gives."""
    rig.outside = torque
    rig.run(duration)
    rig.outside = None


def new_obstacle(rig, rng):
    """A shape appears where the arm has room to stop short of it, and the arm is sent past it."""
    arm, q = rig.arm, rig.plant.q
    limit = rig.setup.max_effort_rate
    coasting = 0.4 + (arm.effort_limits.max() / limit if limit else 0.0)
    ahead = q + np.linspace(0, coasting, 20)[:, None] * rig.plant.dq
    for _ in range(20):
        joints, size = some_joints(rig, rng), rng.uniform(0.03, 0.08) * arm.reach
        centre, name = arm.tip_position(q + 0.6 * (joints - q)), f"shape {len(rig.obstacles)}"
        turn = Rotation.from_rotvec(rng.normal(size=3)).as_quat()
        ball, box = Sphere(centre, size, name=name), Box(centre, [1.5 * size] * 3, turn, name=name)
        shape = ball if rng.random() < 0.5 else box
        if not rig.body.comes_within(0.03 * arm.reach, ahead, [shape]):
            rig.obstacles.append((shape, rig.steps))
            rig.controller.set_obstacles(rig.shapes)
            rig.note(f"   {shape}")
            rig.send(tip_goal(rig, arm.tip_pose(joints)))
            wait_or_go_on(rig, rng, joints, tip_only=True)
            return


def finish(rig, rng):
    """A last goal, which is clear of every obstacle and of the arm. The arm must get there."""
    shapes = rig.shapes
    for _ in range(50):
        joints = some_joints(rig, rng, 0.5)
        if clear := not (
            rig.body.comes_within(0.03, joints, shapes) or rig.body.hits_itself(joints)
        ):
            break
    tip_only = rng.random() < 0.5
    rig.send(tip_goal(rig, rig.arm.tip_pose(joints)) if tip_only else Target(joints=joints))
    # An obstacle can cut a planar arm's space in two. A spatial arm has a way round a small one.
    check_arrival(rig, joints, tip_only, bool(shapes) and (rig.arm.dof <= 3 or not clear))


ACTIONS = (
    joint_target,
    tip_target,
    impossible_target,
    trajectory,
    tip_path,
    jog,
    circle,
    relative_targets,
    twists,
    wrench,
    stop_in_mid_move,
    stop_in_mid_move,
    disable,
    live_gains,
    payload,
    push,
    hold_and_let_go,
    new_obstacle,
)
