"""An environment for reinforcement learning."""
