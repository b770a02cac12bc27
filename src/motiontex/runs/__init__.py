"""Config -> job -> folder. Only the migration of stored runs names a method or a model."""
