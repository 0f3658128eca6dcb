# direct_spsa. A few SPSA or FDSA steps on a look-ahead loss, from the last answer: u = M a + bias.
# These are the defaults. Copy what you want to change into a file for params_file:=.
/**:
  ros__parameters:
    # How the loss is sampled. (spsa, fdsa)
    gradient: "spsa"
    # What is searched over. Raw torque is badly conditioned, and is there for comparison.
    # (acceleration, torque)
    search: "acceleration"
    # The look-ahead T, in s. (0.001 to 10)
    horizon: 0.12
    # Weight of the distance to the goal's joint solution. (at least 0)
    posture_weight: 0.3
    # Weight of joint speed. (at least 0)
    speed_weight: 0.1
    # a, in a_k = a / (A + k + 1)^0.602, relative to the default loss's largest curvature. (at least
    # 1e-09)
    step_gain: 1.5
    # A, in a_k. (at least 0)
    step_offset: 1.0
    # c, in c_k = c / (k + 1)^0.101, in rad. (1e-09 to 1)
    perturbation: 0.0001
    # Gradient steps in one control step. (1 to 1000)
    max_iterations: 5
    # Stop on an update smaller than this, in rad. (at least 0)
    tolerance: 1.0e-09
    # Your own loss, as module:name: from a Prediction to a number. Empty means the default.
    loss: ""
    # Seeds the random perturbations, where there are any. (at least 0)
    seed: 0
    # Without compensate_gravity, still carry the payload: the robot was not told of it.
    compensate_payload: false
    # Feed the joints' dry friction forward, along the velocity that the goal asks for.
    compensate_friction: true
    # How near its goal, in m, friction is left to hold the tip. Raise it for coarse encoders. (0 to
    # 0.1)
    settling_tolerance: 0.0003
    # How quickly the estimate follows, in rad/s. (0.1 to 1000)
    observer_bandwidth: 60.0
    # The time from a state until its torque acts, in s. The state is predicted so far ahead. (0 to
    # 0.1)
    compensate_delay: 0.0
    # The share of full speed that any motion may use. It can change during a motion. (0.01 to 1)
    speed_scale: 1.0
    # Feed forward the velocity that a stream of goals shows. False if they are very noisy.
    stream_feedforward: true
    # One position per joint, which spare joints keep near. Empty means the first reach's.
    rest_posture: ""
    # The axes of a tip goal that count, in the root frame. In YAML, quote a lone y. (x, y, z, rx,
    # ry, rz)
    axes: "x y z"
    # In N m per second. 0 means no limit. (at least 0)
    max_effort_rate: 0.0
    # False for a robot that adds gravity itself (Franka, UR).
    compensate_gravity: true
    # Cancel the Coriolis and centrifugal torques.
    compensate_coriolis: true
    # With compensate_coriolis, cancel the joints' damping as well.
    compensate_damping: true
    # Estimate the torque that the model misses, and cancel it. impedance only estimates.
    reject_disturbances: false
    # The most that is cancelled, as a share of each effort limit. (0.001 to 10)
    max_disturbance: 0.5
    # The unexplained force at the tip that stops the arm, in N. 0 means none. (at least 0)
    collision_threshold: 0.0
    # What the robot takes: joint efforts, or positions or velocities for its own servos. (effort,
    # position, velocity)
    command_interface: "effort"
    # Shapes to keep clear of, as a list like ["sphere centre=0.3,0,0.2 radius=0.05"].
    known_obstacles: ""
    # If set, links are capsules of this radius against obstacles, in m. Empty means the URDF's
    # collision geometry, or without any 5% of the reach. (at least 0)
    link_radius: ""
    # Keep the links clear of each other, where the URDF has collision geometry.
    avoid_self_collision: true
    # Your own Controller subclass as module:name, in place of the node's law.
    controller_class: ""
    # The ros2_control controller that takes our commands. It gives the joint order and the topic,
    # and the arm is only followed while it is inactive.
    command_controller: ""
    # Another name for command_controller.
    effort_controller: ""
    # The ros2_control controller that gets the arm back on the way out.
    position_controller: ""
    # Its node. Empty means controller_manager, beside command_controller.
    controller_manager: ""
    # Publish effort_commands, in this joint order. Joints off the chain get zero, and cannot be
    # sent positions. Empty means the joints of command_controller.
    command_joints: ""
    # Seconds without a state, and at least 5 periods, before the holding command is sent. (at least
    # 0.001)
    state_timeout: 0.1
    # How far a joint may stray from an action's path, in rad or m. 0 means any. (at least 0)
    path_tolerance: 0.0
    # How near its end each joint must be for an action to succeed. 0 means any. (at least 0)
    goal_tolerance: 0.01
    # How slow each joint must then be, in rad/s or m/s. 0 means any. (at least 0)
    goal_velocity_tolerance: 0.05
    # Seconds after its path's end until an action fails. 0 means never. (at least 0)
    goal_time_tolerance: 2.0
    # The tip's speed along a path on tip_path, in m/s. (at least 1e-06)
    path_speed: 0.1
    # How far from a corner of that path the tip may cut it, in m. 0 stops there. (at least 0)
    path_blend: 0.0
    # The gripper's GripperCommand or ParallelGripperCommand action. Empty means the only one in the
    # namespace.
    gripper_action: ""
    # How hard the gripper squeezes, in N or N m. 0 means 50 N or 1 N m, and at most half the URDF's
    # limit. (at least 0)
    gripper_effort: 0.0
