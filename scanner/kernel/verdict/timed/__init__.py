"""Evidence for models with delays and events. Only a model that has them compiles this."""
