//! What was observed and the time become the next state and a plan.
