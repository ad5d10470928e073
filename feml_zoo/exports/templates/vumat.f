      SUBROUTINE VUMAT(NBLOCK,NDIR,NSHR,NSTATEV,NFIELDV,NPROPS,LANNEAL,
     1 STEPTIME,TOTALTIME,DT,CMNAME,COORDMP,CHARLENGTH,PROPS,DENSITY,
     2 STRAININC,RELSPININC,TEMPOLD,STRETCHOLD,DEFGRADOLD,FIELDOLD,
     3 STRESSOLD,STATEOLD,ENERINTERNOLD,ENERINELASOLD,TEMPNEW,
     4 STRETCHNEW,DEFGRADNEW,FIELDNEW,STRESSNEW,STATENEW,ENERINTERNNEW,
     5 ENERINELASNEW)
      INCLUDE 'vaba_param.inc'
      CHARACTER*80 CMNAME
      DIMENSION PROPS(*),DENSITY(NBLOCK),STRAININC(NBLOCK,NDIR+NSHR),
     1 STRETCHNEW(NBLOCK,NDIR+NSHR),STRESSOLD(NBLOCK,NDIR+NSHR),
     2 STRESSNEW(NBLOCK,NDIR+NSHR),STATEOLD(NBLOCK,NSTATEV),
     3 STATENEW(NBLOCK,NSTATEV),TEMPNEW(NBLOCK),ENERINTERNOLD(NBLOCK),
     4 ENERINELASOLD(NBLOCK),ENERINTERNNEW(NBLOCK),ENERINELASNEW(NBLOCK)
      DIMENSION TEMPOLD(NBLOCK)
      PARAMETER (INIT=$initial)
      PARAMETER (NS=$states,NEEDED=$needed,LARGE=$finite,LAXES=$oriented)
      DOUBLE PRECISION STATE(NS+1),V(6),E(6),T(3,3),AXES(3,3),ONE(3,3),
     1 AROUND(3),S(6),EXTRAS(5),D(7,6),THERM(7),SMALL,WORK
      INTEGER MAP(6)
      LOGICAL OK,PROBE
      DATA ONE /1D0,3*0D0,1D0,3*0D0,1D0/
C     Here the order is 11, 22, 33, 12, 23, 31, with tensor shears.
      DATA MAP /1,2,3,4,6,5/
      N=NDIR+NSHR
      IF (NSTATEV.LT.NEEDED .OR. NPROPS.LT.6*LAXES .OR. NDIR.LT.3) THEN
        WRITE (6,*) 'This VUMAT needs the deck lines heading its file,'
        WRITE (6,*) 'and solid, shell or membrane elements.'
        STOP 1
      END IF
C     Abaqus has one shear both in plane strain and in plane stress, so
C     the material's name tells which.
      NDI=3
      IF (INDEX(CMNAME,'PLANE_STRESS').GT.0) NDI=2
      AXES=ONE
      IF (LAXES.EQ.1) THEN
        V=PROPS(1:6)
        CALL FEMLAX(V,AXES)
      END IF
      KEPT=MIN(NS+1,NSTATEV)
      PROBE=TOTALTIME.EQ.0 .AND. STEPTIME.EQ.0

      DO K=1,NBLOCK
        STATENEW(K,:)=STATEOLD(K,:)
        STATE=0
        STATE(1:KEPT)=STATEOLD(K,1:KEPT)
        AROUND=(/DBLE(DT),DBLE(TEMPNEW(K)),0D0/)
        I=MAX(INIT,1)
        IF (INIT.GT.0 .AND. INIT.LE.NSTATEV) THEN
          AROUND(3)=STATEOLD(K,I)
          IF (AROUND(3).EQ.0) AROUND(3)=TEMPOLD(K)
          IF (.NOT.PROBE) STATENEW(K,I)=AROUND(3)
        END IF
        E=0
        E(MAP(1:N))=STRAININC(K,:)
        V=0
        IF (PROBE) THEN
C         The first call only measures the wave speed, with strains that
C         are made up. It gets the elastic answer, and changes no state.
          AROUND(1)=0
          CALL FEMLMX(V,1D0,T)
          CALL FEMLGO(NDI,T+LARGE*ONE,ONE,STATE,AROUND,AXES,V,EXTRAS,D,
     1     THERM,OK)
          SMALL=1D-7/MAX(MAXVAL(ABS(E)),1D-30)
          CALL FEMLMX(E*SMALL,1D0,T)
          STATE=0
          CALL FEMLGO(NDI,T+LARGE*ONE,ONE,STATE,AROUND,AXES,S,EXTRAS,D,
     1     THERM,OK)
          STRESSNEW(K,:)=STRESSOLD(K,:)+(S(MAP(1:N))-V(MAP(1:N)))/SMALL
          ENERINTERNNEW(K)=ENERINTERNOLD(K)
          ENERINELASNEW(K)=ENERINELASOLD(K)
          CYCLE
        END IF
C       The frame turns with the material, so F is the stretch alone.
        I=NS+2
        IF (LARGE.EQ.1) THEN
          V(3)=1
          V(MAP(1:N))=STRETCHNEW(K,:)
          CALL FEMLMX(V,1D0,T)
        ELSE
          V=STATEOLD(K,I:I+5)+E*(/1,1,1,2,2,2/)
          CALL FEMLMX(V,0.5D0,T)
        END IF
        CALL FEMLGO(NDI,T,ONE,STATE,AROUND,AXES,S,EXTRAS,D,THERM,OK)
        IF (.NOT.OK) THEN
          WRITE (6,*) 'The material update has not converged.'
          STOP 1
        END IF
        IF (NDI.EQ.2 .AND. LARGE.EQ.1) THEN
          STRAININC(K,3)=LOG(1+EXTRAS(4))-STATEOLD(K,I)
          STATENEW(K,I)=LOG(1+EXTRAS(4))
        ELSE IF (NDI.EQ.2) THEN
          STRAININC(K,3)=EXTRAS(4)-STATEOLD(K,I+2)
          V(3)=EXTRAS(4)
        END IF
        IF (LARGE.EQ.0) STATENEW(K,I:I+5)=V
        STATENEW(K,1:KEPT)=STATE(1:KEPT)
        STRESSNEW(K,:)=S(MAP(1:N))
        WORK=0
        DO J=1,N
          WORK=WORK+(STRESSOLD(K,J)+STRESSNEW(K,J))*STRAININC(K,J)
     1     *MERGE(1D0,0.5D0,J.GT.3)
        END DO
        ENERINTERNNEW(K)=ENERINTERNOLD(K)+WORK/DENSITY(K)
        ENERINELASNEW(K)=ENERINELASOLD(K)+EXTRAS(3)/DENSITY(K)
      END DO
      END
