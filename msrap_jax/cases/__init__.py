"""The bundled problems. Each file's first lines say where its figures come from."""
