using CsCheck;

namespace HjbLearn.Tests;

public class IndexSetTests
{
    [Theory]
    [InlineData(2, 52)]
    [InlineData(6, 537)]
    [InlineData(12, 3482)]
    [InlineData(19, 14213)]
    public void HyperbolicCrossHasThePapersSize(int n, int count) => Assert.Equal(count, IndexSet.HyperbolicCross(n, 4).Count);

    [Theory]
    [InlineData(2, 7, new[] { 56, 61, 69, 78, 88, 99, 111, 124, 138, 153 })]
    [InlineData(6, 5, new[] { 663, 1044, 1800, 3051, 5047, 8044, 12406 })]
    [InlineData(12, 6, new[] { 18948 })]
    public void UnionsHaveThePapersSizes(int n, int firstDegree, int[] counts) =>
        Assert.Equal(counts, counts.Select((_, i) =>
            IndexSet.HyperbolicCross(n, 4).Union(IndexSet.TotalDegree(n, firstDegree + i)).Count));

    [Fact]
    public void TermsComeInGradedOrder() =>
        Assert.Equal(
            ["0,0", "1,0", "0,1", "2,0", "1,1", "0,2"], IndexSet.TotalDegree(2, 2).Select(index => string.Join(',', index)));

    [Fact]
    public void SetsHoldExactlyTheIndicesOfTheirDefinitions() => Gen.Select(Gen.Int[1, 4], Gen.Int[1, 9]).ForAll(
        30,
        (n, bound) =>
        {
            int[][] grid = [[]];
            for (int axis = 0; axis < n; axis++)
                grid = [.. grid.SelectMany(head => Enumerable.Range(0, bound + 1).Select(degree => (int[])[.. head, degree]))];
            Assert.Equal(
                Keys(grid.Where(index => index.Sum() <= bound)), Keys(IndexSet.TotalDegree(n, bound).Select(i => i.ToArray())));
            Assert.Equal(
                Keys(grid.Where(index => index.Aggregate(1, (product, degree) => product * (degree + 1)) <= bound)),
                Keys(IndexSet.HyperbolicCrossWithBound(n, bound).Select(i => i.ToArray())));
        });

    [Fact]
    public void HundredsOfStatesAreFine()
    {
        Assert.Equal(401 * 402 / 2, IndexSet.TotalDegree(400, 2).Count);
        Assert.Equal(1 + 300 * 4 + 300 * 299 / 2, IndexSet.HyperbolicCross(300, 2).Count);
    }

    [Fact]
    public void AHugeBasisIsRefusedWithItsSizeBeforeItIsAllocated()
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains("68,923,264,410 terms", Refusal(() => IndexSet.TotalDegree(19, 20)));
        Assert.Contains("168,671,501 terms", Refusal(() => IndexSet.HyperbolicCrossWithBound(1000, 8)));
        Assert.Contains("at least", Refusal(() => IndexSet.HyperbolicCross(2, 64)));
        Assert.Contains("terms", Refusal(() => IndexSet.HyperbolicCross(2, int.MaxValue)));
        Assert.Contains("terms", Refusal(() => IndexSet.TotalDegree(int.MaxValue, int.MaxValue)));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }

    [Fact]
    public void AListKeepsItsOrder()
    {
        IndexSet set = FromMultiIndices(2, [[0, 1], [0, 0], [0, 2]]);
        Assert.Equal([1, 0, 2], set.Select(index => index[1]));
        Assert.Equal([0, 2], set.MaxDegrees.ToArray());
    }

    [Fact]
    public void BadListsAreRefused()
    {
        Assert.Contains("empty", Refusal(() => FromMultiIndices(2, [])));
        Assert.Contains("downward closed", Refusal(() => FromMultiIndices(2, [[0, 0], [1, 0], [1, 1]])));
        Assert.Contains("repeats", Refusal(() => FromMultiIndices(1, [[0], [0]])));
        Assert.Contains("-1", Refusal(() => FromMultiIndices(1, [[0], [-1]])));
        Assert.Contains("axes below 2", Refusal(() => FromMultiIndices(2, [[0], [0, 0, 1]])));
        Assert.Contains("dimension 2", Refusal(() => IndexSet.TotalDegree(2, 1).Union(IndexSet.TotalDegree(3, 1))));
    }

    [Fact]
    public void TheClosureOfATermIsTheBoxBelowIt() => Assert.Equal(3 * 4, IndexSet.Closure(5, [[new(1, 2), new(4, 3)]]).Count);

    [Fact]
    public void AClosureRefusesATermTooFarAboveItAndStaysAsItWas()
    {
        var closure = new DownwardClosure([[new(0, 2)]]);
        Assert.False(closure.TryAdd([new(0, 2), new(1, 2)], limit: 5));
        Assert.Equal(3, closure.Members.Count());
        Assert.True(closure.TryAdd([new(0, 2), new(1, 2)], limit: 6));
        Assert.Equal(9, closure.Members.Count());
    }

    [Fact]
    public void RaisingATermAddsOneDegreeAndLoweringUndoesIt() => Gen.Select(Gen.Int[0, 2].Array[5], Gen.Int[0, 4]).ForAll(
        100,
        (degrees, axis) =>
        {
            Factor[] Sparse() => [.. degrees.Select((degree, j) => new Factor(j, degree)).Where(factor => factor.Degree > 0)];
            Factor[] term = Sparse(), raised = Terms.Raise(term, axis);
            degrees[axis]++;
            Assert.Equal(Sparse(), raised);
            Assert.Equal<Factor>(term, Terms.Lower(raised, Array.FindIndex(raised, factor => factor.Axis == axis)));
        });

    private static string Refusal(Func<IndexSet> create) => Assert.ThrowsAny<ArgumentException>(create).Message;

    private static IEnumerable<string> Keys(IEnumerable<int[]> indices) =>
        indices.Select(index => string.Join(',', index)).Order();

    private static IndexSet FromMultiIndices(int dimension, int[][] list) => IndexSet.FromTerms(
        dimension, list.Select(degrees => degrees.Select((k, axis) => new Factor(axis, k)).Where(f => f.Degree != 0).ToArray()));
}
