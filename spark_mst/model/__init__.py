"""The MPC model: machines, counted rounds and the primitives built from them. It knows nothing of trees."""
