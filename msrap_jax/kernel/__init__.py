"""UGF algebra, option tables and the batch evaluator."""
