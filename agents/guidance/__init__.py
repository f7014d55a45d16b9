"""From a duty to a thrust: the control laws, the way past nets, and the safety filter."""
