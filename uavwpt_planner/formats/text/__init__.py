"""From bytes to text, documents, tables and numbers, whatever they are about."""
