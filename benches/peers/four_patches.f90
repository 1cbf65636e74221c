! benches/specs/four_patches.yaml. PAR: 1 E, 2 D. U: the prey of each patch, then the predators.
subroutine func(ndim,u,icp,par,ijac,f,dfdu,dfdp)
  implicit none
  integer :: ndim,icp(*),ijac,i,j
  real(8) :: u(ndim),par(*),f(ndim),dfdu(ndim,ndim),dfdp(ndim,*)
  real(8), parameter :: capacity(4)=[11d0,9d0,12d0,10d0], fished(4)=[1d0,0d0,1d0,0d0]
  real(8), parameter :: b=3d0, e=0.5d0, d=0.25d0, dy=0.05d0
  real(8) :: x,y,h,hx
  if (ijac>0) dfdu=0
  if (ijac>1) dfdp(:,1:2)=0
  do i=1,4
    x=u(i); y=u(4+i); h=x/(b+x); hx=b/(b+x)**2
    f(i)=x*(1-x/capacity(i))-h*y-fished(i)*par(1)*x
    f(4+i)=(e*h-d)*y
    if (ijac>0) then
      dfdu(i,i)=1-2*x/capacity(i)-hx*y-fished(i)*par(1); dfdu(i,4+i)=-h
      dfdu(4+i,i)=e*hx*y; dfdu(4+i,4+i)=e*h-d
    end if
    if (ijac>1) dfdp(i,1)=-fished(i)*x
    do j=i-1,i+1,2
      if (j<1 .or. j>4) cycle
      f(i)=f(i)+par(2)*(u(j)-x); f(4+i)=f(4+i)+dy*(u(4+j)-y)
      if (ijac>0) then
        dfdu(i,j)=par(2); dfdu(i,i)=dfdu(i,i)-par(2)
        dfdu(4+i,4+j)=dy; dfdu(4+i,4+i)=dfdu(4+i,4+i)-dy
      end if
      if (ijac>1) dfdp(i,2)=dfdp(i,2)+u(j)-x
    end do
  end do
end subroutine
subroutine stpnt; end subroutine
subroutine bcnd; end subroutine
subroutine icnd; end subroutine
subroutine fopt; end subroutine
subroutine pvls; end subroutine
