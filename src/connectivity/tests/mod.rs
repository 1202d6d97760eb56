mod repair;
mod sketch;
