"""The clauses that a treaty is made of: each acts on its losses or on its premium, and knows its own slopes."""
