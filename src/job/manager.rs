//! Who creates the executors.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Manager {
    /// The operator, told by the driver plugin.
    Operator,
    /// Spark's own back end in the driver.
    Driver { reason: String },
}
