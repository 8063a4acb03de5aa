//! What a job becomes, as claims about whole objects.
