class Regrouping:
    @classmethod
    def where_needed(cls, memory):
        return []
