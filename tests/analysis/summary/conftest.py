from tests.support.studies import summarised as summarised
