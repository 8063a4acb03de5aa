//! The custom resources, as types. The CRDs and the field reference are generated from them.
