"""HDBSCAN as an estimator: in scikit-learn's style here, and the work behind `spark_mst.ml`."""
