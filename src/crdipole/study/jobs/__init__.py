"""The plan of a study: which skies, methods, batches and files its config asks for."""
