//! Crashes, failures and damage.
