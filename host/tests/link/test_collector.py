import gc

from ledloom.link.collector import brief_collections


def test_collections_visit_only_what_is_made_meanwhile():
    def is_visited(thing):
        return any(each is thing for each in gc.get_objects())

    earlier = []
    with brief_collections():
        later = []
        assert (is_visited(earlier), is_visited(later)) == (False, True)
    assert is_visited(earlier)
