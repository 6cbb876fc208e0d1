"""Problems, the algorithm contract, the ledger and the engine that runs them."""
